"""Findings of a go/no-go test."""

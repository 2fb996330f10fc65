"""What a person sees and types: the live screen, the keyboard, the fleet table and findings as text."""

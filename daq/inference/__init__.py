"""The analysis of a test that knows its design: replay, calibration, outlook and studies. No I/O."""

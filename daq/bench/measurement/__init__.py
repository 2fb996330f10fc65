"""Pure: from the traces of a shot to figures that no single sample decides, or to no figure."""

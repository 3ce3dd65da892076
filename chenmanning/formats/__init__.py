"""A reader and a writer for each format; encodings, repairs and detection."""

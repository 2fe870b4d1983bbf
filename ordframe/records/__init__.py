"""Real records: reading files, polarity, selection and downloads."""

"""Documents as PDFs."""

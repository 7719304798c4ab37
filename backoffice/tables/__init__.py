"""Reading and writing CSV and Excel as people save them."""

"""Why an amount is what it is: formulas, pictures and the workbook."""

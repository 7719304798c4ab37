"""The work screens of billing. A view reads a form, makes one business call and shows the result."""

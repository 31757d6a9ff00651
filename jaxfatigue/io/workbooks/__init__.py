"""Workbooks as rows of cells. Calamine reads the values, and a survey adds what it leaves out."""

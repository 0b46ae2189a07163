"""Excel and OpenDocument workbooks. Calamine gives the values; each format's file adds the rest."""

"""What calamine does not tell about a sheet, for each format: how far it reaches, its errors and its merged cells."""

"""Result folders: their names, locks and reports."""

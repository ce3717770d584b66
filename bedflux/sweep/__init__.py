"""Parameter studies: study file → variants → plan → runs → outcomes → conclusions → tables and report."""

"""How live dispatch survives a crash: it journals each event, and resumes from the journal."""

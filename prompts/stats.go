package prompts

// Stats is a library's state, and its totals since Open.
type Stats struct {
	Prompts int // as many as List returns
	Refused int // as many as Refused returns
	// Loads and FailedLoads count the files of the folder, each time that one is read.
	Loads, FailedLoads uint64
	// Fetches and FailedFetches count the times that a web server was asked for a prompt.
	Fetches, FailedFetches uint64
}

// Stats is cheap, and waits for no load.
func (l *Library) Stats() Stats {
	catalog := l.catalog.Load()
	stats := Stats{Prompts: len(catalog.sorted), Refused: len(catalog.refused)}
	stats.Fetches, stats.FailedFetches = l.fetched.Counts()
	if l.store != nil {
		stats.Loads, stats.FailedLoads = l.store.loads.Load(), l.store.failedLoads.Load()
	}
	return stats
}

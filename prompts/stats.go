package prompts

// Stats is a library's state, and its totals since Open.
type Stats struct {
	Prompts    int // as many as List returns
	Refused    int // as many as Refused returns
	Unexamined int // files that play, and have yet to be examined
	// Loads and FailedLoads count the files of the folder, each time that one is examined.
	Loads, FailedLoads uint64
	// Fetches and FailedFetches count the times that a web server was asked for a prompt.
	Fetches, FailedFetches uint64
	// Encodes and FailedEncodes count the times that a prompt was wanted in a codec and mode in which it was not cached.
	Encodes, FailedEncodes uint64
	// Damaged counts the entries of the cache that were found so.
	Damaged uint64
	// Resident is the bytes of audio in memory that count towards Options.Memory.
	Resident int64
}

// Stats is cheap, and waits for no load.
func (l *Library) Stats() Stats {
	paging, reader := l.shared.pager.Stats(), l.shared.reader
	stats := Stats{
		Encodes: paging.Encodes, FailedEncodes: paging.FailedEncodes,
		Damaged: reader.Disk.Damaged(), Resident: paging.Resident + reader.Copies.Used(),
	}
	stats.Prompts, stats.Refused = l.catalog.counts()
	stats.Fetches, stats.FailedFetches = l.fetched.Counts()
	if s := l.store; s != nil {
		stats.Loads, stats.FailedLoads, stats.Unexamined = s.loads.Load(), s.failedLoads.Load(), int(s.unexamined.Load())
	}
	return stats
}

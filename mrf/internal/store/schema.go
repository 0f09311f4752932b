package store

// An area is tables that change together, with a version of their own. SQLite has one writer to a
// file, so there each area is a file, and an import keeps no switch waiting.
type area struct {
	name string
	// tables are those of the latest version, which a backup copies.
	tables []table
	// migrations[i] takes the area from version i to i+1. One that was released never changes. A new
	// one only adds, since nodes of the last release go on running until they are upgraded.
	migrations []string
}

type table struct {
	name    string
	columns []string
}

var areas = []*area{subscriberArea, switchArea}

var subscriberArea = &area{
	name:   "subscribers",
	tables: []table{{"mrf_subscribers", []string{"number", "profile"}}},
	migrations: []string{
		`CREATE TABLE mrf_subscribers (
			number  {key} PRIMARY KEY,
			profile TEXT NOT NULL -- JSON, as the API has it
		) {clustered}`,
	},
}

var switchArea = &area{
	name:   "switches",
	tables: []table{{"mrf_switches", []string{"rule", "enabled", "percent", "changed"}}},
	migrations: []string{
		`CREATE TABLE mrf_switches (
			rule    {key} PRIMARY KEY,
			enabled BOOLEAN NOT NULL,
			percent INTEGER NOT NULL,
			changed BIGINT NOT NULL -- microseconds since 1970
		) {clustered}`,
	},
}

package transaction

import (
	"runtime"
	"testing"
)

func TestATableThatEmptiesGivesItsMemoryBack(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	var servers table[serverKey, Server]
	server := &Server{}
	for i := range uint64(60_000) {
		servers.add(serverKey{i}, server)
	}
	full := heap()
	for i := range uint64(59_999) {
		servers.remove(serverKey{i})
	}
	if freed := full - heap(); freed < 1<<20 || len(servers.entries) != 1 || servers.entries[serverKey{59_999}] != server {
		t.Errorf("%d bytes were freed, and %d entries are left", freed, len(servers.entries))
	}
}

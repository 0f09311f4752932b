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
	var servers table[Server]
	server := &Server{}
	for port := range uint16(60_000) {
		servers.add(key{port: port}, server)
	}
	full := heap()
	for port := range uint16(59_999) {
		servers.remove(key{port: port})
	}
	if freed := full - heap(); freed < 3<<20 || len(servers.entries) != 1 || servers.entries[key{port: 59_999}] != server {
		t.Errorf("%d bytes were freed, and %d entries are left", freed, len(servers.entries))
	}
}

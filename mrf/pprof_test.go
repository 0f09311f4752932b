package mrf

import (
	"net/http"
	"net/netip"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func TestProfilesOnlyWhenAskedFor(t *testing.T) {
	for pprof, want := range map[bool]int{false: http.StatusNotFound, true: http.StatusOK} {
		cfg := byHand()
		cfg.HTTP = config.HTTP{Listen: netip.MustParseAddrPort("127.0.0.1:0"), Pprof: pprof}
		s := newServer(t, cfg)
		run(t, s)
		for _, name := range []string{"heap", "profile?seconds=1"} {
			request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+s.HTTPAddr().String()+"/debug/pprof/"+name, nil)
			response, err := http.DefaultClient.Do(request)
			if err != nil {
				t.Fatal(err)
			}
			response.Body.Close()
			if response.StatusCode != want {
				t.Errorf("%s with pprof %v: %s, want %d", name, pprof, response.Status, want)
			}
		}
	}
}

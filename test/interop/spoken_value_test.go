package interop

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// The server has just started, so each call is the first to need its fragments in its codec.
func TestTheManualsBalanceNeedsNoRecordingInAnyCodec(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/spoken-values.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```yaml\ncountry: jp\n")
	example, _, _ = strings.Cut(example, "```")
	server := serve(t, rig.IPv4, example) // its country is jp too
	library, err := prompts.Open(prompts.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for language, names := range map[string]string{
		"ja": "balance spoken/1000 spoken/200 spoken/50 spoken/en spoken/end",
		"en": "balance spoken/1 spoken/thousand spoken/2 spoken/hundred spoken/50 spoken/yen spoken/end",
	} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			var want audiotest.Clip
			for name := range strings.FieldsSeq(names) {
				prompt, err := library.Find(prompts.Query{Name: language + "/" + name})
				if err != nil {
					t.Fatal(err)
				}
				want = append(want, audiotest.FromPCMU(prompt.Encoded(prompts.PCMU))...)
			}
			play := "your-balance;param1=1250;locale=" + language
			plain := codecOffer{Encoding: "PCMU/8000", PacketTime: 20}.dial(t, server, play)
			calls := map[string]func(*testing.T) rtptest.Packets{}
			for _, name := range []string{"G.722", "AMR mode-set", "AMR-WB"} {
				calls[name] = codecOffers[name].dial(t, server, play)
			}
			if got := plain(t).Audio(); !slices.Equal(got, want) {
				t.Errorf("heard %v in PCMU, want the samples of %v", got.Duration(), want.Duration())
			}
			for name, packets := range calls {
				got := codecOffers[name].decode(t, packets(t))
				if likeness := loudnessCorrelation(got, want); likeness < 0.8 || (got.Duration()-want.Duration()).Abs() > 100*ms {
					t.Errorf("heard %v in %s, with a likeness of %.2f to the %v of G.711", got.Duration(), name, likeness, want.Duration())
				}
			}
		})
	}
}

package prompts

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// source is what a recording was made from.
type source struct {
	fidelity    decode.Fidelity
	rate        int // Hz
	rateAssumed bool
	isG722      bool
	byteRate    float64
}

// sortSources puts the best of a prompt's files first.
func sortSources(variants []*recording) {
	slices.SortFunc(variants, betterSource)
	// If a file whose rate was assumed has another length than the rest, it is likely at the wrong speed.
	known := slices.IndexFunc(variants, func(r *recording) bool { return !r.source.rateAssumed && !r.info.Unmeasured })
	if known > 0 && !sameLength(variants[0], variants[known]) {
		variants[0], variants[known] = variants[known], variants[0]
	}
}

func betterSource(a, b *recording) int {
	const amplyWide = 2 * wideband // no codec gains from a higher rate
	x, y := a.source, b.source
	byBitRate := 0
	if x.fidelity <= decode.Lossy {
		byBitRate = cmp.Compare(y.byteRate, x.byteRate)
	}
	return cmp.Or(
		cmp.Compare(y.fidelity, x.fidelity),
		cmp.Compare(min(y.rate, amplyWide), min(x.rate, amplyWide)),
		byBitRate,
		cmp.Compare(decode.Rank(a.info.File), decode.Rank(b.info.File)),
		cmp.Compare(a.info.File, b.info.File),
	)
}

func sameLength(a, b *recording) bool {
	return (a.info.Duration - b.info.Duration).Abs() <= a.info.Duration/20
}

// merge makes one prompt of files that differ only in extension. A file that
// is already in a codec supplies that codec, and the best source the others.
func merge(variants []*recording) *Prompt {
	if len(variants) == 1 {
		return &variants[0].Prompt
	}
	sortSources(variants)
	best := variants[0]
	p := best.Prompt
	p.info.Warnings = slices.Clone(p.info.Warnings)
	supplied := best.verbatim
	for _, r := range variants[1:] {
		supplies, used := r.verbatim, false
		// It has the upper band, which a better source of the same recording may lack.
		supplies[G722] = r.source.isG722 && best.source.rate < wideband && sameLength(best, r)
		for c := range codecCount {
			if supplies[c] && !supplied[c] {
				p.encoded[c], supplied[c], used = r.encoded[c], true, true
				if ready := r.versions[c]; ready != nil {
					p.versions[c] = bestFirst(ready[:1], p.versions[c])
				}
			}
		}
		if used && r.levelWarning != "" {
			p.info.Warnings = append(p.info.Warnings, r.info.File+": "+r.levelWarning)
		}
		switch {
		case !used:
			p.info.Warnings = append(p.info.Warnings, fmt.Sprintf("%s is not played: %s has the same name", r.info.File, p.info.File))
		case !sameLength(best, r):
			p.info.Warnings = append(p.info.Warnings, fmt.Sprintf("%s and %s differ in length: what a caller hears depends on the codec", r.info.File, p.info.File))
		}
	}
	return &p
}

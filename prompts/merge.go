package prompts

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// merge makes one prompt of files that differ only in extension, and sorts them. A file that
// is already in a codec supplies that codec, and the best source the others.
func merge(files []*recording) *Prompt {
	sortSources(files)
	best := files[0]
	p := &Prompt{info: infoOf(&best.facts), offered: best.offered, files: files}
	p.info.Name, p.info.File = promptName(best.path), best.path
	p.info.Unexamined = slices.ContainsFunc(files, (*recording).isUnexamined)
	for _, r := range files {
		used := false
		for c := range allCodecs.all() {
			// It has the upper band, which a better source of the same recording may lack.
			isWider := c == G722 && r != best && r.facts.IsG722 && best.facts.Rate < source.Wideband && sameLength(best, r)
			if (isWider || r.facts.IsReadyMadeIn(uint8(c))) && p.suppliers[c] == nil {
				p.suppliers[c], used = r, true
			}
		}
		if r != best && !p.info.Unexamined {
			p.info.Warnings = append(slices.Clip(p.info.Warnings), warningsOfLesser(r, best, used)...)
		}
	}
	return p
}

func warningsOfLesser(r, best *recording, used bool) (warnings []string) {
	if !used {
		return []string{fmt.Sprintf("%s is not played: %s has the same name", r.path, best.path)}
	}
	if r.facts.LevelWarning != "" {
		warnings = append(warnings, r.path+": "+r.facts.LevelWarning)
	}
	if !sameLength(best, r) {
		warnings = append(warnings, fmt.Sprintf("%s and %s differ in length: what a caller hears depends on the codec", r.path, best.path))
	}
	return warnings
}

// sortSources puts the best of a prompt's files first.
func sortSources(files []*recording) {
	slices.SortFunc(files, betterSource)
	// If a file whose rate was assumed has another length than the rest, it is likely at the wrong speed.
	known := slices.IndexFunc(files, func(r *recording) bool { return !r.facts.RateAssumed && r.facts.Depth == source.Measured })
	if known > 0 && !sameLength(files[0], files[known]) {
		files[0], files[known] = files[known], files[0]
	}
}

func betterSource(a, b *recording) int {
	const amplyWide = 2 * source.Wideband // no codec gains from a higher rate
	x, y := &a.facts, &b.facts
	byBitRate := 0
	if x.Fidelity <= decode.Lossy {
		byBitRate = cmp.Compare(b.byteRate(), a.byteRate())
	}
	return cmp.Or(
		cmp.Compare(y.Fidelity, x.Fidelity),
		cmp.Compare(min(y.Rate, amplyWide), min(x.Rate, amplyWide)),
		byBitRate,
		cmp.Compare(decode.Rank(a.path), decode.Rank(b.path)),
		cmp.Compare(a.path, b.path),
	)
}

func sameLength(a, b *recording) bool {
	return (a.facts.Duration - b.facts.Duration).Abs() <= a.facts.Duration/20
}

package decode

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// packing is G.726 with one of the two orders of codes in a byte.
type packing struct {
	telephony
	codeSize  int // bits
	highFirst bool
}

// g726 has the first code in the low bits of a byte (RFC 3551 §4.5.4).
func g726(kbits int) *packing { return newPacking("G.726-", "g726le", kbits, false) }

// g726AAL2 has the first code in the high bits (ITU-T I.366.2).
func g726AAL2(kbits int) *packing { return newPacking("AAL2 G.726-", "g726", kbits, true) }

func newPacking(name, demuxer string, kbits int, highFirst bool) *packing {
	codeSize := kbits / 8
	options := []string{"-f", demuxer, "-code_size", strconv.Itoa(codeSize)}
	return &packing{telephony{name: fmt.Sprint(name, kbits), options: options}, codeSize, highFirst}
}

// likelierPacking goes by the codes, since the wrong packing decodes to rough speech and not to noise.
func likelierPacking(usual, other *packing, stored []byte) *packing {
	margin := 0.87
	if usual.codeSize == 2 { // such codes say little, and those of a steady tone mislead
		margin = 0.7
	}
	if other.unevenness(stored) < margin*usual.unevenness(stored) {
		return other
	}
	return usual
}

// unevenness says how much a pair of successive codes depends on its place in the bytes. An encoder
// knows nothing of bytes, so only the wrong packing, which breaks up some pairs, makes that matter.
func (p *packing) unevenness(stored []byte) float64 {
	places := 1 // codes until one begins a byte again
	for places*p.codeSize%8 != 0 {
		places++
	}
	kept := p.codeSize
	if kept == 4 { // the packings differ least here, and the lowest bit would only add chance
		kept--
	}
	pairs, dropped := 1<<(2*kept), p.codeSize-kept
	all, byPlace := make([]int, pairs), make([]int, places*pairs)
	codes := p.codes(stored)
	for i := range len(codes) - 1 {
		pair := codes[i]>>dropped<<kept | codes[i+1]>>dropped
		all[pair]++
		byPlace[i%places*pairs+pair]++
	}
	gain := information(all)
	for counts := range slices.Chunk(byPlace, pairs) {
		gain -= information(counts)
	}
	return gain
}

func (p *packing) codes(stored []byte) []int {
	codes := make([]int, 8*len(stored)/p.codeSize)
	for i := range len(codes) * p.codeSize {
		inByte, inCode := i%8, i%p.codeSize
		if p.highFirst {
			inByte, inCode = 7-inByte, p.codeSize-1-inCode
		}
		codes[i/p.codeSize] |= int(stored[i/8]>>inByte&1) << inCode
	}
	return codes
}

// information returns the bits that it takes to write down values that occur so often.
func information(counts []int) (bits float64) {
	var total int
	for _, count := range counts {
		total += count
	}
	for _, count := range counts {
		if count > 0 {
			bits += float64(count) * math.Log2(float64(total)/float64(count))
		}
	}
	return bits
}

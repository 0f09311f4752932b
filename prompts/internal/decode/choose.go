package decode

import "fmt"

// Audio that is read in the wrong encoding is loud noise. These are levels of such noise, in dB.
const (
	// preference is how much more the usual encoding may have than another.
	preference = 6
	// hiss is more than speech or music has, in dBFS, unless it is very loud.
	hiss = -14
	// doubtful is as much as the wrong law of G.711 may give, in dBFS, and plainGain what the right one then gains.
	doubtful  = -45
	plainGain = 10
)

// mistakable are the encodings that get each other's extensions.
var mistakable = []encoding{ulaw, alaw, linear16, linear16Big}

// chooseEncoding picks the encoding, of those that the name allows, in which the file is the least like noise.
func (in input) chooseEncoding() (chosen encoding, warning string, err error) {
	allowed := in.format.encodings
	excerpt := in.excerpt()
	if len(allowed) == 1 {
		return allowed[0], in.doubt(allowed[0], excerpt), nil
	}
	if usual, ok := allowed[0].(*packing); ok {
		return likelierPacking(usual, allowed[1].(*packing), excerpt), "", nil
	}
	best, err := in.bestReading(allowed, excerpt)
	if err == nil && best.isNoise() {
		err = fmt.Errorf("it is noise in each of the encodings that such a file may have (%v): convert it to WAV", list(allowed))
	}
	return best.encoding, "", err
}

// doubt returns a warning if the file is plainly not in the encoding that it is named for.
func (in input) doubt(named encoding, excerpt []byte) string {
	const (
		varied = 32     // a synthetic wave of fewer values is as good in any encoding
		enough = 12_000 // bytes
	)
	excerpt = excerpt[:min(len(excerpt), enough)]
	// Those that ffmpeg decodes would need a second run of it.
	_, isPCM := named.(*sampleType)
	if _, isADPCM := named.(*adpcm); !isPCM && !isADPCM || distinct(excerpt) < varied {
		return ""
	}
	asNamed, err := in.read(named, excerpt)
	if err != nil || asNamed.noise < doubtful {
		return ""
	}
	if best, err := in.bestReading(mistakable, excerpt); err == nil && best.noise < asNamed.noise-plainGain {
		return fmt.Sprintf("it sounds like noise as %v, and seems to be %v: correct its extension, or convert it to WAV", named, best.encoding)
	}
	if asNamed.isNoise() {
		return fmt.Sprintf("it sounds like noise as %v: check its extension, or convert it to WAV", named)
	}
	return ""
}

// bestReading returns the one that is a pure tone, or else has the least noise. The first encoding is the usual one.
func (in input) bestReading(encodings []encoding, excerpt []byte) (best reading, err error) {
	var toBeat float64
	for i, e := range encodings {
		r, err := in.read(e, excerpt)
		switch {
		case err != nil || r.isTone(): // a loud tone leaves more than a faint misreading of it does
			return r, err
		case i == 0 && !r.isNoise():
			best, toBeat = r, r.noise-preference
		case i == 0 || r.noise < toBeat:
			best, toBeat = r, r.noise
		}
	}
	return best, nil
}

// excerpt returns some seconds of the file, from where its opening silence ends.
func (in input) excerpt() []byte {
	const (
		unit       = 60 // bytes: whole samples in every encoding
		step, most = 32 * unit, 1000 * unit
		farthest   = 1000 * step
		silent     = 4 // distinct bytes
	)
	var start int64
	for start+2*step < min(in.size, farthest) && distinct(bytesAt(in.file, start, step)) <= silent {
		start += step
	}
	size := min(in.size-start, most)
	return bytesAt(in.file, start, int(size-size%unit))
}

// distinct counts the values that occur.
func distinct(b []byte) (count int) {
	var seen [256]bool
	for _, value := range b {
		if !seen[value] {
			seen[value] = true
			count++
		}
	}
	return count
}

func list(encodings []encoding) (text string) {
	for _, e := range encodings {
		text += ", " + e.String()
	}
	return text[len(", "):]
}

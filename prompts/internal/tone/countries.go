// Package tone is the table of national call-progress tones.
package tone

import "github.com/ims-mrf/mrf/internal/dsp"

var countries = map[string]struct{ ringback, busy, congestion Tone }{
	"au": {hz(383, 417).ms(400, 200, 400, 2000), hz(425).ms(375, 375), hz(425).bursts(dsp.Burst{On: 375, Off: 375}, dsp.Burst{On: 375, Off: 375, Gain: -10})},
	"br": {hz(425).ms(1000, 4000), hz(425).ms(250, 250), hz(425).ms(250, 250, 750, 250)},
	"cn": {hz(450).ms(1000, 4000), hz(450).ms(350, 350), hz(450).ms(700, 700)},
	"de": {hz(425).ms(1000, 4000), hz(425).ms(480, 480), hz(425).ms(240, 240)},
	"es": {hz(425).ms(1500, 3000), hz(425).ms(200, 200), hz(425).ms(200, 200, 200, 200, 200, 600)},
	"fr": {hz(440).ms(1500, 3500), hz(440).ms(500, 500), hz(440).ms(250, 250)},
	"gb": {hz(400, 450).ms(400, 200, 400, 2000), hz(400).ms(375, 375), hz(400).ms(400, 350, 225, 525)},
	"in": {hz(400).modulated(25).ms(400, 200, 400, 2000), hz(400).ms(750, 750), hz(400).ms(250, 250)},
	"it": {hz(425).ms(1000, 4000), hz(425).ms(500, 500), hz(425).ms(200, 200)},
	"jp": {hz(400).modulated(16).ms(1000, 2000), hz(400).ms(500, 500), hz(400).ms(500, 500)},
	"kr": {hz(440, 480).ms(1000, 2000), hz(480, 620).ms(500, 500), hz(480, 620).ms(300, 200)},
	"ru": {hz(425).ms(800, 3200), hz(425).ms(350, 350), hz(425).ms(175, 175)},
	"us": {hz(440, 480).ms(2000, 4000), hz(480, 620).ms(500, 500), hz(480, 620).ms(250, 250)},
}

// All returns every tone by a name such as "jp/ringback".
func All() map[string]Tone {
	all := map[string]Tone{}
	for code, c := range countries {
		all[code+"/ringback"], all[code+"/busy"], all[code+"/congestion"] = c.ringback, c.busy, c.congestion
	}
	return all
}

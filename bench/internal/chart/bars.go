package chart

import "fmt"

// Bars is a panel of horizontal bars from zero.
type Bars struct {
	Title, Unit string
	bars        []Bar
}

// Bar has its Name before it, and its Text and Note after it.
type Bar struct {
	Series           int
	Value            float64
	Name, Text, Note string
}

// Add passes over a bar with no value, which was not measured.
func (b *Bars) Add(bar Bar) {
	const longestName = 24
	if name := []rune(bar.Name); len(name) > longestName {
		bar.Name = string(name[:longestName-1]) + "…" // the legend has it whole
	}
	if bar.Value > 0 {
		b.bars = append(b.bars, bar)
	}
}

func (b Bars) isEmpty() bool { return len(b.bars) == 0 }

func (b Bars) draw(c *canvas, x, y, width float64) float64 {
	const pitch, thickness = 26, 18
	c.head(x, y, b.Title, b.Unit+"; less is better")
	var most, before, after float64
	for _, bar := range b.bars {
		most, before, after = max(most, bar.Value), max(before, textWidth(bar.Name)+10), max(after, textWidth(bar.Text+bar.Note)+14)
	}
	y += headHeight
	for _, bar := range b.bars {
		length := max(1, bar.Value/most*(width-before-after))
		c.text(x, y+13.5, "name", bar.Name)
		c.box(x+before, y, length, thickness, bar.Series)
		fmt.Fprintf(c, `<text x="%.1f" y="%.1f" class="value">%s<tspan dx="7" class="quiet">%s</tspan></text>`+"\n",
			x+before+length+7, y+13.5, escape(bar.Text), escape(bar.Note))
		y += pitch
	}
	return y
}

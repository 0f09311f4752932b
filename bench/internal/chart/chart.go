// Package chart draws bars and percentile curves as one SVG image, with no script or outside font.
package chart

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	width, margin, gutter = 960.0, 32.0, 48.0
	// letterWidth is generous for the 13 px text, whose font the viewer chooses.
	letterWidth = 7.0
	headHeight  = 48.0 // of a panel's title and unit
)

const style = `text{font:13px system-ui,-apple-system,"Segoe UI",Helvetica,Arial,sans-serif;fill:#1f2328}
.title{font-size:20px;font-weight:600}.head{font-size:15px;font-weight:600}.value{font-weight:600}
.quiet{fill:#656d76;font-size:12px;font-weight:400}.end{text-anchor:end}.middle{text-anchor:middle}
.grid{stroke:#e4e7eb}.bound{stroke:#656d76;stroke-dasharray:5 4}
.curve{fill:none;stroke-width:2.25;stroke-linejoin:round;stroke-linecap:round}`

// palette is Okabe and Ito's, which colour-blind readers can tell apart, with grey for its yellow.
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999999"}

func colour(series int) string { return palette[series%len(palette)] }

// Chart is a row of bar panels over a row of curve panels. Empty panels are left out.
type Chart struct {
	Title, Subtitle string
	// Series holds the names for the legend. A series has one colour throughout.
	Series []string
	Bars   []Bars
	Curves []Curves
}

type panel interface {
	isEmpty() bool
	// draw returns the y below the panel.
	draw(c *canvas, x, y, width float64) float64
}

func (ch Chart) Write(w io.Writer) error {
	var c canvas
	c.text(margin, 42, "title", ch.Title)
	c.text(margin, 63, "quiet", ch.Subtitle)
	y := drawRows(&c, drawRows(&c, 84, ch.Bars), ch.Curves)
	height := c.legend(y, ch.Series) + 24
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]v" height="%[2]v" viewBox="0 0 %[1]v %[2]v" role="img">
<title>%s</title>
<style>%s</style>
<rect width="100%%" height="100%%" rx="8" fill="#fff"/>
%s</svg>
`, width, height, escape(ch.Title), style, c.String())
	return err
}

func drawRows[P panel](c *canvas, y float64, panels []P) float64 {
	for row := range slices.Chunk(slices.DeleteFunc(slices.Clone(panels), P.isEmpty), 2) {
		count, top := float64(len(row)), y
		each := (width - 2*margin - gutter*(count-1)) / count
		for i, p := range row {
			y = max(y, p.draw(c, margin+float64(i)*(each+gutter), top, each)+16)
		}
	}
	return y
}

type canvas struct{ bytes.Buffer }

func (c *canvas) text(x, y float64, class, text string) {
	fmt.Fprintf(c, "<text x=\"%.1f\" y=\"%.1f\" class=%q>%s</text>\n", x, y, class, escape(text))
}

func (c *canvas) line(x1, y1, x2, y2 float64, class string) {
	fmt.Fprintf(c, "<line x1=\"%.1f\" y1=\"%.1f\" x2=\"%.1f\" y2=\"%.1f\" class=%q/>\n", x1, y1, x2, y2, class)
}

func (c *canvas) box(x, y, width, height float64, series int) {
	fmt.Fprintf(c, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"2\" fill=%q/>\n", x, y, width, height, colour(series))
}

func (c *canvas) head(x, y float64, title, unit string) {
	c.text(x, y+18, "head", title)
	c.text(x, y+35, "quiet", unit)
}

func (c *canvas) legend(y float64, names []string) float64 {
	x := margin
	y += 12
	for series, name := range names {
		room := 44 + textWidth(name)
		if x > margin && x+room > width {
			x, y = margin, y+22
		}
		c.box(x, y-7, 18, 5, series)
		c.text(x+24, y, "name", name)
		x += room
	}
	return y
}

func textWidth(text string) float64 { return letterWidth * float64(len([]rune(text))) }

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder takes everything
	return escaped.String()
}

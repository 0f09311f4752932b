package chart

import (
	"fmt"
	"math"
	"strconv"
)

// Curves is a panel of times by percentile. Both axes are logarithmic, to open up the tail.
type Curves struct {
	Title string
	// Bound, if not zero, is drawn as a line.
	Bound  float64
	curves []curve
}

type Point struct{ Percentile, Millis float64 }

type curve struct {
	series int
	points []Point
}

// Add passes over a curve with too few points to draw.
func (p *Curves) Add(series int, points []Point) {
	if len(points) > 1 {
		p.curves = append(p.curves, curve{series, points})
	}
}

func (p Curves) isEmpty() bool { return len(p.curves) == 0 }

// nines is 2 for the 99th percentile, and 3 for the 99.9th.
func nines(percentile float64) float64 { return -math.Log10(1 - percentile/100) }

// decade is the logarithm of a time, which counts as a microsecond at least.
func decade(millis float64) float64 { return math.Log10(max(millis, 0.001)) }

func (p Curves) decades() (lowest, highest float64) {
	lowest, highest = math.Inf(1), math.Inf(-1)
	if p.Bound > 0 {
		lowest, highest = decade(p.Bound), decade(p.Bound)
	}
	for _, curve := range p.curves {
		for _, point := range curve.points {
			lowest, highest = min(lowest, decade(point.Millis)), max(highest, decade(point.Millis))
		}
	}
	return math.Floor(lowest), math.Floor(highest) + 1
}

func (p Curves) draw(c *canvas, x, y, width float64) float64 {
	const height = 220
	c.head(x, y, p.Title, "milliseconds, by percentile; lower is better")
	left, right, top := x+42, x+width-18, y+headHeight+6
	lowest, highest := p.decades()
	xOf := func(percentile float64) float64 {
		return left + (right-left)*(nines(percentile)-nines(50))/(nines(99.99)-nines(50))
	}
	yOf := func(decade float64) float64 { return top + height*(highest-decade)/(highest-lowest) }

	for d := lowest; d <= highest; d++ {
		c.line(left, yOf(d), right, yOf(d), "grid")
		c.text(left-8, yOf(d)+4, "quiet end", strconv.FormatFloat(math.Pow10(int(d)), 'f', -1, 64))
	}
	for _, percentile := range []float64{50, 90, 99, 99.9, 99.99} {
		c.line(xOf(percentile), top, xOf(percentile), top+height, "grid")
		c.text(xOf(percentile), top+height+18, "quiet middle", fmt.Sprint("p", percentile))
	}
	if p.Bound > 0 {
		c.line(left, yOf(decade(p.Bound)), xOf(99), yOf(decade(p.Bound)), "bound")
		c.text(left+6, yOf(decade(p.Bound))-6, "quiet", fmt.Sprintf("bound at p99: %v ms", p.Bound))
	}
	for _, curve := range p.curves {
		fmt.Fprintf(c, `<polyline class="curve" stroke=%q points="`, colour(curve.series))
		for _, point := range curve.points {
			fmt.Fprintf(c, "%.1f,%.1f ", xOf(point.Percentile), yOf(decade(point.Millis)))
		}
		c.WriteString("\"/>\n")
	}
	return top + height + 22
}

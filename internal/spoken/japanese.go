package spoken

import "slices"

// A counter follows a number, and may change the sound of its last term and its own: 4 and en are
// yo-en, 6 and fun roppun. Each such pair is one fragment, named like "6-fun".
type counter struct {
	name string
	// joins are the last terms with which it is one fragment. 10 serves for 20 to 90 too, as
	// in ni-juppun, and 100 for the hundreds that are not listed.
	joins []int64
	// afterN, if it is set, is its name after sen and man.
	afterN string
}

var (
	man = counter{name: "man"}
	oku = counter{name: "oku"}
	cho = counter{name: "cho", joins: []int64{1, 8, 10}}
	ten = counter{name: "ten", joins: []int64{0, 1, 8, 10}} // the decimal point

	en    = counter{name: "en", joins: []int64{4}}
	doru  = counter{name: "doru"}
	yuro  = counter{name: "yuro"}
	sento = counter{name: "sento", joins: []int64{1, 8, 10}}
	pondo = counter{name: "pondo", joins: []int64{10}}
	pensu = counter{name: "pensu", joins: []int64{10}}

	nen   = counter{name: "nen", joins: []int64{4}}
	ji    = counter{name: "ji", joins: []int64{0, 4, 7, 9}}
	jikan = counter{name: "jikan", joins: []int64{4, 9}}
	fun   = counter{name: "fun", joins: []int64{0, 1, 3, 4, 6, 8, 10, 100, 300, 600, 800}, afterN: "pun"}
	byo   = counter{name: "byo"}
)

// myriads are the units of each four digits.
var myriads = []struct {
	size int64
	unit counter
}{{1e12, cho}, {1e8, oku}, {1e4, man}}

// numeral says a number with no counter. Each digit is one fragment with its ten, hundred or
// thousand, and so "300" is sanbyaku and "8000" hassen.
func numeral(n int64) (said words) {
	if n == 0 {
		return words{"0"}
	}
	for _, m := range myriads {
		if group := n / m.size % 1e4; group > 0 {
			said = append(said, m.unit.attach(terms(group, true), group)...)
		}
	}
	return append(said, terms(n%1e4, n >= 1e4)...)
}

// terms says up to four digits. Within a larger number, sen is issen.
func terms(group int64, isWithinLarger bool) (said words) {
	for size := int64(1000); size > 0; size /= 10 {
		switch term := group / size % 10 * size; {
		case term == 1000 && isWithinLarger:
			said = append(said, "issen")
		case term > 0:
			said = append(said, word("", term))
		}
	}
	return said
}

// lastTerm returns the last digit that is not zero, and its place: 5 and 10 for 1250.
func lastTerm(n int64) (digit, size int64) {
	for size = 1; n > 0 && n%10 == 0; n /= 10 {
		size *= 10
	}
	return n % 10, size
}

func (c counter) count(n int64) words { return c.attach(numeral(n), n) }

// attach adds the counter to the words that say n.
func (c counter) attach(said words, n int64) words {
	digit, size := lastTerm(n)
	switch start := said[:len(said)-1]; {
	case slices.Contains(c.joins, digit*size):
		return append(start, word("", digit*size)+"-"+c.name)
	case size > 1 && slices.Contains(c.joins, size):
		return append(start, word("", digit), word("", size)+"-"+c.name)
	case size >= 1000 && c.afterN != "":
		return append(said, c.afterN)
	}
	return append(said, c.name)
}

func (n Number) japanese() words {
	if n.Fraction == "" {
		return slices.Concat(sign(n.Negative), numeral(n.Whole))
	}
	return slices.Concat(sign(n.Negative), ten.count(n.Whole), eachDigit(n.Fraction))
}

var japaneseMoney = [...]struct{ major, minor counter }{
	yen: {major: en}, dollars: {doru, sento}, euros: {yuro, sento}, pounds: {pondo, pensu},
}

func (m Money) japanese() words {
	said, counters := sign(m.Amount < 0), japaneseMoney[unitsOf[m.Currency]]
	major, minor := m.parts()
	if major > 0 || minor == 0 {
		said = append(said, counters.major.count(major)...)
	}
	if minor > 0 {
		said = append(said, counters.minor.count(minor)...)
	}
	return said
}

// Too many months and days are irregular for a rule, so each is a fragment.
func (d Date) japanese() words {
	return append(nen.count(int64(d.Year)), word("month-", d.Month), word("day-", d.Day))
}

func (t Time) japanese() words {
	said := ji.count(int64(t.Hour))
	if t.Clock != TwentyFourHour {
		said = append(words{t.half()}, ji.count(int64(t.Hour%12))...)
	}
	if t.Minute > 0 {
		said = append(said, fun.count(int64(t.Minute))...)
	}
	return said
}

var japaneseDuration = [...]counter{hours: jikan, minutes: fun, seconds: byo}

func (d Duration) japanese() (said words) {
	for _, p := range d.parts() {
		said = append(said, japaneseDuration[p.place].count(p.count)...)
	}
	return said
}

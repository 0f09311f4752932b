package spoken

import "slices"

// cardinal says a number as in America, with no "and".
func cardinal(n int64) words {
	switch {
	case n < 20 || n < 100 && n%10 == 0:
		return words{word("", n)}
	case n < 100:
		return words{word("", n-n%10), word("", n%10)}
	}
	scale := scales[slices.IndexFunc(scales, func(s scale) bool { return n >= s.size })]
	said := append(cardinal(n/scale.size), scale.name)
	if rest := n % scale.size; rest > 0 {
		said = append(said, cardinal(rest)...)
	}
	return said
}

type scale struct {
	size int64
	name string
}

var scales = []scale{{1e12, "trillion"}, {1e9, "billion"}, {1e6, "million"}, {1e3, "thousand"}, {100, "hundred"}}

type noun struct{ one, many string }

func (n noun) count(count int64) words {
	if count == 1 {
		return append(cardinal(count), n.one)
	}
	return append(cardinal(count), n.many)
}

func (n Number) english() words {
	said := append(sign(n.Negative), cardinal(n.Whole)...)
	if n.Fraction != "" {
		said = slices.Concat(said, words{"point"}, eachDigit(n.Fraction))
	}
	return said
}

var englishMoney = [...]struct{ major, minor noun }{
	yen:     {major: noun{"yen", "yen"}},
	dollars: {noun{"dollar", "dollars"}, noun{"cent", "cents"}},
	euros:   {noun{"euro", "euros"}, noun{"cent", "cents"}},
	pounds:  {noun{"pound", "pounds"}, noun{"penny", "pence"}},
}

func (m Money) english() words {
	minus, nouns := sign(m.Amount < 0), englishMoney[unitsOf[m.Currency]]
	switch major, minor := m.parts(); {
	case minor == 0:
		return slices.Concat(minus, nouns.major.count(major))
	case major == 0:
		return slices.Concat(minus, nouns.minor.count(minor))
	default:
		return slices.Concat(minus, nouns.major.count(major), words{"and"}, nouns.minor.count(minor))
	}
}

func (d Date) english() words {
	year, month, day := englishYear(int64(d.Year)), words{word("month-", d.Month)}, words{word("ordinal-", d.Day)}
	if ones := d.Day % 10; d.Day > 20 && ones > 0 {
		day = words{word("", d.Day-ones), word("ordinal-", ones)}
	}
	switch d.Order {
	case DayFirst:
		return slices.Concat(words{"the"}, day, words{"of"}, month, year)
	case YearFirst:
		return slices.Concat(year, month, day)
	default:
		return slices.Concat(month, day, year)
	}
}

// englishYear says "nineteen oh five" and "twenty twenty-seven", but "two thousand five".
func englishYear(year int64) words {
	if year%1000 < 10 {
		return cardinal(year)
	}
	return append(cardinal(year/100), secondPair(year%100)...)
}

// secondPair says the last two digits of a year or a time.
func secondPair(n int64) words {
	switch {
	case n == 0:
		return words{"hundred"}
	case n < 10:
		return words{"oh", word("", n)}
	}
	return cardinal(n)
}

func (t Time) english() words {
	hour, minute := int64(t.Hour), int64(t.Minute)
	if t.Clock == TwentyFourHour {
		said := append(cardinal(hour), secondPair(minute)...)
		if minute == 0 {
			said = append(said, "hours")
		}
		return said
	}
	onTheDial := cardinal((hour+11)%12 + 1)
	switch {
	case minute > 0:
		return slices.Concat(onTheDial, secondPair(minute), words{t.half()})
	case hour == 0:
		return append(onTheDial, "midnight")
	case hour == 12:
		return append(onTheDial, "noon")
	}
	return append(onTheDial, t.half())
}

var englishDuration = [...]noun{hours: {"hour", "hours"}, minutes: {"minute", "minutes"}, seconds: {"second", "seconds"}}

func (d Duration) english() (said words) {
	parts := d.parts()
	for i, p := range parts {
		if i > 0 && i == len(parts)-1 {
			said = append(said, "and")
		}
		said = append(said, englishDuration[p.place].count(p.count)...)
	}
	return said
}

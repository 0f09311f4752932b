package rules

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
)

// Called returns the patterns for the called party. There is at least one, which is empty for anyone.
func Called(match *config.Match) []string { return oneOrList(match.Called, match.CalledList) }

// Calling is [Called] for the caller.
func Calling(match *config.Match) []string { return oneOrList(match.Calling, match.CallingList) }

func oneOrList(one string, list []string) []string {
	if len(list) > 0 {
		return list
	}
	return []string{one}
}

// whole stands for the length of a pattern with no "*".
const whole = -1

// fixed is the text that a pattern fixes, in lower case, and its length or whole.
type fixed struct {
	text   string
	length int
}

func fixedPart(pattern string) fixed {
	text, isPrefix := strings.CutSuffix(strings.ToLower(pattern), "*")
	if isPrefix || text == "" {
		return fixed{text, len(text)}
	}
	return fixed{text, whole}
}

func isWhole(pattern string) bool { return pattern != "" && !strings.HasSuffix(pattern, "*") }

var anything = []string{""}

// cutTo returns what a pattern of the given length would have to say to match one of texts.
func cutTo(texts []string, length int) []string {
	switch length {
	case 0:
		return anything
	case whole:
		return texts
	}
	var prefixes []string
	for _, text := range texts {
		if len(text) >= length && !slices.Contains(prefixes, text[:length]) {
			prefixes = append(prefixes, text[:length])
		}
	}
	return prefixes
}

// A patternSet finds a pattern in a few look-ups for each length that its patterns have.
type patternSet struct {
	patterns map[fixed]string
	lengths  []int // rising, and so with whole first
}

func newPatternSet(patterns []string) patternSet {
	s := patternSet{patterns: map[fixed]string{}}
	var pace chore.Pace
	for _, pattern := range patterns {
		pace.Yield()
		part := fixedPart(pattern)
		s.patterns[part] = pattern
		if i, known := slices.BinarySearch(s.lengths, part.length); !known {
			s.lengths = slices.Insert(s.lengths, i, part.length)
		}
	}
	return s
}

// find returns a pattern that one of a party's spellings fits, a whole one if it can.
func (s patternSet) find(spellings []string) (pattern string, found bool) {
	for _, length := range s.lengths {
		for _, text := range cutTo(spellings, length) {
			if pattern, found = s.patterns[fixed{text, length}]; found {
				return pattern, true
			}
		}
	}
	return "", false
}

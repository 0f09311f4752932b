package service

import (
	"regexp"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
)

// keptDigits of a number show its country or area, and all of a short code.
const keptDigits = 3

var numberPattern = regexp.MustCompile(`[0-9](?:[-.() ]{0,2}[0-9]){3,}`)

// maskText hides all but the start of each number, if the configuration asks for that.
func (s *settings) maskText(text string) string {
	if !s.config.Log.MaskNumbers {
		return text
	}
	return numberPattern.ReplaceAllStringFunc(text, func(number string) string {
		kept := 0
		return strings.Map(func(r rune) rune {
			if r < '0' || r > '9' {
				return r
			}
			if kept++; kept > keptDigits {
				return 'x'
			}
			return r
		}, number)
	})
}

// maskURI leaves the host, which may be an address, as it is.
func (s *settings) maskURI(text string) string {
	if !s.config.Log.MaskNumbers {
		return text
	}
	uri, err := sipmsg.ParseURI(text)
	if err != nil {
		return s.maskText(text)
	}
	uri.User, uri.Params, uri.Headers = s.maskText(uri.User), sipmsg.Params(s.maskText(string(uri.Params))), s.maskText(uri.Headers)
	return uri.String()
}

func (s *settings) maskDigits(digits string) string {
	if !s.config.Log.MaskDigits {
		return digits
	}
	return strings.Repeat("x", len(digits))
}

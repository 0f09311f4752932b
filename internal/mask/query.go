package mask

import (
	"regexp"
	"strings"
)

// webQuery matches from an http(s) URL to the end of the text, whether or not it is escaped.
var webQuery = regexp.MustCompile(`(?is)(https?(?::|%3A).*?)(?:\?|%3F).*`)

// Query cuts a prompt's name, or a SIP URI that holds one, where a query begins. A query
// may be a credential.
func Query(text string) string {
	if !strings.ContainsAny(text, "?%") {
		return text
	}
	return webQuery.ReplaceAllString(text, "$1")
}

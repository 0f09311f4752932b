package nexthop

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

var errBadExpression = errors.New("its regular expression is malformed")

// substitute applies a NAPTR's "!pattern!replacement!flags" to text (RFC 3402 section 3.2).
// Go's regular expressions take linear time, whatever the pattern.
func substitute(expression, text string) (string, error) {
	fields := splitExpression(expression)
	if len(fields) != 3 || fields[2] != "" && !strings.EqualFold(fields[2], "i") { // a number has no case
		return "", errBadExpression
	}
	pattern, err := regexp.Compile(fields[0])
	if err != nil {
		return "", errBadExpression
	}
	pattern.Longest()
	groups := pattern.FindStringSubmatch(text)
	if groups == nil {
		return "", errors.New("its regular expression does not match")
	}
	var result strings.Builder
	for replacement, i := fields[1], 0; i < len(replacement); i++ {
		escaped := replacement[i] == '\\' && i+1 < len(replacement)
		if escaped {
			i++
		}
		switch c := replacement[i]; {
		case !escaped || c < '1' || c > '9':
			result.WriteByte(c)
		case int(c-'0') < len(groups):
			result.WriteString(groups[c-'0'])
		default:
			return "", errBadExpression
		}
	}
	return result.String(), nil
}

// splitExpression cuts at the delimiter, which is the first character, where it is not escaped.
func splitExpression(expression string) []string {
	if expression == "" || strings.ContainsAny(expression[:1], `\123456789i`) {
		return nil
	}
	var fields []string
	var field strings.Builder
	for delimiter, i := expression[0], 1; i < len(expression); i++ {
		switch c := expression[i]; {
		case c == delimiter:
			fields = append(fields, field.String())
			field.Reset()
		case c != '\\' || i+1 == len(expression):
			field.WriteByte(c)
		case expression[i+1] == delimiter:
			i++
			field.WriteString(regexp.QuoteMeta(expression[i : i+1]))
		default:
			field.WriteString(expression[i : i+2])
			i++
		}
	}
	return append(fields, field.String())
}

// unescape undoes the zone file's notation, in which package dns holds a string (RFC 1035 section 5.1).
func unescape(text string) string {
	var raw strings.Builder
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '\\' && i+1 < len(text) {
			if code, err := strconv.ParseUint(text[i+1:min(i+4, len(text))], 10, 8); err == nil {
				c, i = byte(code), i+3
			} else {
				c, i = text[i+1], i+1
			}
		}
		raw.WriteByte(c)
	}
	return raw.String()
}

package subscriber

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Parse reads and checks a profile. Its error is a *FieldError, unless the text is no JSON object.
func (c Checker) Parse(text []byte) (Profile, error) { return c.parse(text, refuseUnknown) }

// ParseForeign is Parse for an operator's own service, which may send fields of its own.
func (c Checker) ParseForeign(text []byte) (Profile, error) { return c.parse(text, ignoreUnknown) }

type unknownFields bool

const (
	refuseUnknown unknownFields = true
	ignoreUnknown unknownFields = false
)

func (c Checker) parse(text []byte, unknown unknownFields) (Profile, error) {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\uFEFF"))) // RFC 8259 section 8.1
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		return Profile{}, fmt.Errorf("the profile is not JSON: %w", err)
	}
	if text[0] != '{' || !utf8.Valid(text) {
		return Profile{}, errors.New(`the profile must be a JSON object in UTF-8, such as {"ringback": [{"play": ["songs/a"]}]}`)
	}
	// The entries are decoded one by one, since the library's errors have no index.
	var outline struct {
		Locale            string
		Ringback, Forward []json.RawMessage
	}
	if err := decode("", text, unknown, &outline); err != nil {
		return Profile{}, err
	}
	ringback, err := decodeEach[Ringback]("ringback", outline.Ringback, unknown)
	if err != nil {
		return Profile{}, err
	}
	forward, err := decodeEach[Forward]("forward", outline.Forward, unknown)
	if err != nil {
		return Profile{}, err
	}
	return c.Check(Profile{outline.Locale, ringback, forward})
}

func decodeEach[T Ringback | Forward](field string, texts []json.RawMessage, unknown unknownFields) ([]T, error) {
	entries := make([]T, len(texts))
	for i, text := range texts {
		if err := decode(indexed(field, i), text, unknown, &entries[i]); err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// decode takes text that is known to be JSON.
func decode[T any](parent string, text []byte, unknown unknownFields, into *T) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if unknown == refuseUnknown {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(into)
	if err == nil {
		return nil
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return &FieldError{within(parent, strings.ToLower(mismatch.Field)), fmt.Sprintf("got a JSON %.40s, expected %s", mismatch.Value, kinds[mismatch.Type.Kind()])}
	}
	name, _ := strconv.Unquote(strings.TrimPrefix(err.Error(), "json: unknown field ")) // it has no type of its own
	return &FieldError{within(parent, fmt.Sprintf("%.80s", name)), "there is no such field; expected " + fieldsOf(reflect.TypeFor[T]())}
}

var kinds = map[reflect.Kind]string{reflect.String: "a string", reflect.Int: "a whole number", reflect.Slice: "a list", reflect.Struct: "an object"}

func within(parent, field string) string { return strings.Trim(parent+"."+field, ".") }

func fieldsOf(object reflect.Type) string {
	var names []string
	for field := range object.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" {
			name = strings.ToLower(field.Name)
		}
		names = append(names, name)
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

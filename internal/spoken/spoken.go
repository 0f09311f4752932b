// Package spoken turns numbers, money, dates, times and durations into the fragments of speech that
// say them. It knows the grammar of each language, and nothing of audio. The types and formats are
// those of MSML's var element (RFC 5707 section 9.7.1.1.2).
package spoken

import (
	"strconv"
	"strings"
)

// Language is one that has a grammar here, as its ISO 639-1 code.
type Language string

// The languages.
const (
	English  Language = "en"
	Japanese Language = "ja"
)

// ParseLanguage returns the language of a locale such as "ja_JP", and whether that has a grammar.
func ParseLanguage(locale string) (Language, bool) {
	if end := strings.IndexAny(locale, "_-"); end >= 0 {
		locale = locale[:end]
	}
	language := Language(strings.ToLower(locale))
	return language, language == English || language == Japanese
}

// LanguageOf returns the language of a locale if that has a grammar, and else that of the country.
func LanguageOf(locale, country string) Language {
	switch language, ok := ParseLanguage(locale); {
	case ok:
		return language
	case country == "jp":
		return Japanese
	}
	return English
}

// Folder is where a language's prompts have its fragments.
const Folder = "spoken/"

// Value is a Number, Money, Date, Time or Duration. Each language has a file with its methods.
type Value interface {
	english() words
	japanese() words
}

// words are fragments, by their names within Folder.
type words []string

// word names the fragment for a number, after a prefix such as "month-".
func word[N ~int | ~int64](prefix string, n N) string {
	return prefix + strconv.FormatInt(int64(n), 10)
}

// Say returns the names of the prompts that say a value, such as "spoken/300" and "spoken/en".
func (l Language) Say(v Value) []string {
	say := v.english
	if l == Japanese {
		say = v.japanese
	}
	names := say()
	for i := range names {
		names[i] = Folder + names[i]
	}
	return names
}

func sign(negative bool) words {
	if negative {
		return words{"minus"}
	}
	return nil
}

func eachDigit(digits string) words { return strings.Split(digits, "") }

// Package spoken turns numbers, money, dates, times and durations into the fragments of speech that
// say them. It knows the grammar of each language, and nothing of audio. The types and formats are
// those of MSML's var element (RFC 5707 section 9.7.1.1.2).
package spoken

import "strings"

// Language is one that has a grammar here, as its ISO 639-1 code.
type Language string

// The languages.
const (
	English  Language = "en"
	Japanese Language = "ja"
)

// LanguageOf returns the language of a locale such as "ja_JP" if that has a grammar, and else that of the country.
func LanguageOf(locale, country string) Language {
	if end := strings.IndexAny(locale, "_-"); end >= 0 {
		locale = locale[:end]
	}
	switch language := Language(strings.ToLower(locale)); {
	case language == English, language == Japanese:
		return language
	case country == "jp":
		return Japanese
	}
	return English
}

// Folder is where a language's prompts have its fragments.
const Folder = "spoken/"

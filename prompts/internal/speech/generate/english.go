package main

import (
	"fmt"
	"strings"
	"time"
)

// A stop is a moment of silence, and so the place to cut.
var beforePeople = carrier{" people", "p iy p ax l"}

func englishScript() []line {
	script := []line{
		{name: "balance", shape: phrase, text: "Your balance is", after: beforePeople},
		{name: "changed", shape: phrase, text: "The number you have called has changed. The new number is"},
		{name: "congested", shape: sentence, text: "All lines are busy now. Please try again later."},
		{name: "suspended", shape: sentence, text: "The number you have called is temporarily out of service."},
		{name: "transfer", shape: sentence, text: "Your call is being forwarded. Please hold."},
		{name: "unallocated", shape: sentence, text: "The number you have dialed is not in service. Please check the number, and try again."},
		{name: "unavailable", shape: sentence, text: "The person you are calling is not available. Please try again later."},
		{name: "spoken/end", shape: fragment},
	}
	// More of the value may follow an inner word. The voice would rush it.
	inner := func(name, text string) {
		script = append(script, line{name: "spoken/" + name, shape: fragment, text: text, after: beforePeople, slower: 0.2})
	}
	final := func(name, text string) {
		script = append(script, line{name: "spoken/" + name, shape: fragment, text: text})
	}
	for n, word := range strings.Fields("zero one two three four five six seven eight nine ten " +
		"eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen") {
		inner(fmt.Sprint(n), word)
		if n < 10 {
			script = append(script, line{name: fmt.Sprint("digits/", n), shape: phrase, text: word, slower: 0.1})
		}
	}
	for i, word := range strings.Fields("twenty thirty forty fifty sixty seventy eighty ninety") {
		inner(fmt.Sprint(20+10*i), word)
	}
	for i, word := range strings.Fields("first second third fourth fifth sixth seventh eighth ninth tenth " +
		"eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth") {
		final(fmt.Sprint("ordinal-", i+1), word)
	}
	final("ordinal-30", "thirtieth")
	for month := time.January; month <= time.December; month++ {
		inner(fmt.Sprint("month-", int(month)), month.String())
	}
	for word := range strings.FieldsSeq("hundred thousand million billion trillion minus point and oh the of") {
		inner(word, word)
	}
	for word := range strings.FieldsSeq("noon midnight hour hours minute minutes second seconds " +
		"yen dollar dollars cent cents euro euros pound pounds penny pence") {
		final(word, word)
	}
	final("am", "A-M")
	final("pm", "P-M")
	return script
}

package spoken

import (
	"errors"
	"maps"
	"slices"
)

// Currency is a code of ISO 4217, and one of Currencies.
type Currency string

// units is what a currency's money is called. Currencies share them.
type units uint8

const (
	yen units = iota
	dollars
	euros
	pounds
)

var unitsOf = map[Currency]units{
	"JPY": yen, "EUR": euros, "GBP": pounds,
	"USD": dollars, "AUD": dollars, "CAD": dollars, "HKD": dollars, "NZD": dollars, "SGD": dollars,
}

var currencyOf = map[string]Currency{
	"au": "AUD", "de": "EUR", "es": "EUR", "fr": "EUR", "gb": "GBP", "it": "EUR", "jp": "JPY", "us": "USD",
}

// Currencies lists those that can be said.
func Currencies() []Currency { return slices.Sorted(maps.Keys(unitsOf)) }

// CurrencyOf returns the currency of a country such as "jp", or "" if that cannot be said.
func CurrencyOf(country string) Currency { return currencyOf[country] }

// Money is an amount in a currency's smallest unit: cents, pence or yen.
type Money struct {
	Amount   int64
	Currency Currency
}

var (
	errYen   = errors.New("a whole amount of yen such as 1250, 1,250 or -5, of up to 15 digits")
	errMoney = errors.New("an amount such as 1250, 1,250, 12.50 or -5, with up to 15 digits and 2 decimals")
)

// ParseMoney reads an amount as it is written on a bill: "12.50" is twelve dollars and fifty cents.
// Three decimals are refused even if they are zeros, as 1.000 may mean a thousand.
func ParseMoney(text string, currency Currency) (Money, error) {
	n, err := ParseNumber(text)
	isValid := err == nil && len(n.Fraction) <= 2
	amount, hundredths := n.Whole, valueOf[int64]((n.Fraction + "00")[:2])
	switch isYen := unitsOf[currency] == yen; {
	case isYen && (!isValid || hundredths != 0):
		return Money{}, errYen
	case !isValid:
		return Money{}, errMoney
	case !isYen:
		amount = 100*amount + hundredths
	}
	if n.Negative {
		amount = -amount
	}
	return Money{amount, currency}, nil
}

// parts leaves out the sign.
func (m Money) parts() (major, minor int64) {
	amount := max(m.Amount, -m.Amount)
	if unitsOf[m.Currency] == yen {
		return amount, 0
	}
	return amount / 100, amount % 100
}

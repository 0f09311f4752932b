package callinfo

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

// A field that is added to Record fails this test until it is masked or named here.
func TestEveryTextOfARecordIsMaskedOrKnownToBeSafe(t *testing.T) {
	const number = "0312345678"
	safe := []string{"CallID", "FromTag", "ICID", "Source", "Service", "Codec", "Outcome"}
	prompts := []string{number}
	record := Record{Prompts: prompts}
	for _, value := range reflect.ValueOf(&record).Elem().Fields() {
		if value.Kind() == reflect.String {
			value.SetString("sip:" + number + "@192.0.2.1:5060")
		}
	}
	record.mask(config.Log{MaskNumbers: true})
	for field, value := range reflect.ValueOf(record).Fields() {
		if value.Kind() == reflect.String && strings.Contains(value.String(), number) != slices.Contains(safe, field.Name) {
			t.Errorf("%s is %q", field.Name, value)
		}
	}
	if record.URI != "sip:031xxxxxxx@192.0.2.1:5060" || record.Prompts[0] != "031xxxxxxx" || prompts[0] != number {
		t.Errorf("got the URI %q and the prompts %q, and left the call %q", record.URI, record.Prompts, prompts)
	}
}

func TestKeysCanBeMaskedAlone(t *testing.T) {
	record := Record{Called: "0312345678", Digits: "12#"}
	if record.mask(config.Log{MaskDigits: true}); record.Called != "0312345678" || record.Digits != "xxx" {
		t.Errorf("got %q and %q", record.Called, record.Digits)
	}
}

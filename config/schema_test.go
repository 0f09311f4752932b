package config

import (
	"fmt"
	"maps"
	"math"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// fieldsOf returns the field of each dotted key. It gives a rule every action that it lacks.
func fieldsOf[T any](rows table[T], parent string, in *T) map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	for _, r := range rows {
		maps.Copy(fields, r.(fieldLister[T]).fields(joinKey(parent, r.name()), in))
	}
	return fields
}

type fieldLister[T any] interface {
	fields(path string, in *T) map[string]reflect.Value
}

func (r *keyRow[T, V]) fields(path string, in *T) map[string]reflect.Value { //nolint:unused // called through fieldLister
	if r.value.rows != nil {
		return fieldsOf(r.value.rows, path, r.field(in))
	}
	field := reflect.ValueOf(r.field(in)).Elem()
	if scalar, mayBeMap := map[reflect.Type]string{reflect.TypeFor[Onward](): "Failure", reflect.TypeFor[Forward](): "To"}[field.Type()]; mayBeMap {
		field = field.FieldByName(scalar)
	}
	return map[string]reflect.Value{path: field}
}

func (a *actionRow[A]) fields(path string, in *Rule) map[string]reflect.Value { //nolint:unused // called through fieldLister
	if !a.isIn(in) {
		*a.field(in) = new(A)
	}
	return fieldsOf(a.keys, path, *a.field(in))
}

func (r patternRow) fields(path string, in *Match) map[string]reflect.Value { //nolint:unused // called through fieldLister
	return map[string]reflect.Value{path: reflect.ValueOf(r.field(in)).Elem(), path + "[]": reflect.ValueOf(r.list(in)).Elem()}
}

// needsNoRow is a field that no key sets, one that Forward's own hides, the map that shares a scalar's key, and a profile's targets.
var needsNoRow = regexp.MustCompile(`^Config\.State\.DirIsDefault$|Forward\.Onward\.DiversionLimit$|\.(Failures|ToWhen)$|Subscriber\.Forward\.(To|When)$`)

// withoutRow returns the fields at and below value that none of the rows holds.
func withoutRow(path string, value reflect.Value, rows map[string]reflect.Value) (missing []string) {
	if needsNoRow.MatchString(path) {
		return nil
	}
	for _, field := range rows {
		if field.Addr().Equal(value.Addr()) {
			return nil
		}
	}
	value = reflect.Indirect(value)
	if value.Kind() != reflect.Struct || value.Type().PkgPath() != reflect.TypeFor[Config]().PkgPath() {
		return []string{path}
	}
	for member, field := range value.Fields() {
		missing = append(missing, withoutRow(path+"."+member.Name, field, rows)...)
	}
	return missing
}

func fieldsWithoutRow[T any](rows table[T]) []string {
	value := new(T)
	return withoutRow(reflect.TypeFor[T]().Name(), reflect.ValueOf(value).Elem(), fieldsOf(rows, "", value))
}

// The tests of the manuals then ask for each row's documentation.
func TestEveryFieldHasARow(t *testing.T) {
	for _, field := range slices.Concat(fieldsWithoutRow(schema.rows), fieldsWithoutRow(ruleSchema.rows), fieldsWithoutRow(stepKeys.rows)) {
		t.Errorf("%s has no row in the schema", field)
	}
	wantEqual(t, fieldsWithoutRow(rejectKeys.rows[:1]), []string{"Reject.Q850"})
	wantEqual(t, fieldsWithoutRow(ruleSchema.rows[1:len(ruleSchema.rows)-1]), []string{"Rule.Name", "Rule.AlternativeService"})
}

// spoil gives a text, a number or a time a value that no key takes. It reports false for other fields.
func spoil(field reflect.Value) bool {
	switch {
	case field.Kind() == reflect.Slice:
		field.Set(reflect.MakeSlice(field.Type(), 1, 1))
		return spoil(field.Index(0))
	case field.Kind() == reflect.String:
		field.SetString("\n")
	case field.Kind() == reflect.Int64:
		field.SetInt(-1)
	case field.Kind() == reflect.Int:
		field.SetInt(math.MaxInt32)
	default:
		return false
	}
	return true
}

func TestAProgramIsHeldToEveryRow(t *testing.T) {
	wantRefusal := func(c *Config, key string) {
		t.Helper()
		if _, err := c.Complete(); !strings.Contains(fmt.Sprint(err), strings.TrimSuffix(key, "[]")+": ") {
			t.Errorf("a wrong %s gave %v", key, err)
		}
	}
	takesAnything := []string{"sip.tls.certificate", "sip.tls.key", "sip.tls.ca", "prompts.dir", "state.dir", "records.file", "log.level", "log.format"}
	for _, key := range schema.leaves {
		if c := Default(); spoil(fieldsOf(schema.rows, "", c)[key]) && !slices.Contains(takesAnything, key) {
			wantRefusal(c, key)
		}
	}
	wantRefusal(&Config{RTP: RTP{Ports: PortRange{First: 9, Last: 2}}}, "rtp.ports")
	for _, a := range actionRows() {
		rows := append(table[Rule]{a}, ruleKeys...)
		for key := range fieldsOf(rows, "", &Rule{}) {
			if c := (&Config{Rules: []Rule{{}}}); spoil(fieldsOf(rows, "", &c.Rules[0])[key]) {
				wantRefusal(c, key)
			}
		}
	}
}

func TestZeroValuesThatAreNotTheDefault(t *testing.T) {
	c, err := (&Config{SIP: SIP{Listen: []Listener{}, Trusted: []netip.Prefix{}, MinSessionExpires: time.Hour}}).Complete()
	wantEqual(t, err, nil)
	want := Default()
	want.HTTP.Listen, want.SIP.Trusted = netip.AddrPort{}, []netip.Prefix{}
	want.SIP.SessionExpires, want.SIP.MinSessionExpires = time.Hour, time.Hour
	wantEqual(t, c, want)
}

func TestDefaultsShareNothing(t *testing.T) {
	Default().SIP.Listen[0].Transport = TLS
	wantEqual(t, Default().SIP.Listen[0].Transport, UDP)
	loadRule(t, "forward: {to: 1}").Forward.When[0] = Busy
	wantEqual(t, loadRule(t, "forward: {to: 1}").Forward.When, []Condition{Always})
}

func TestAnEmptyListIsNoChangeFromNil(t *testing.T) {
	next := Default()
	next.RTP.Codecs = []Codec{}
	wantEqual(t, next.RevertRestartKeys(Default()), nil)
}

func TestActionNamesEachActionAndAllocatesNothing(t *testing.T) {
	for want, rule := range map[string]*Rule{
		"": {}, "announce": {Announce: &Announce{}}, "reject": {Reject: &Reject{}}, "forward": {Forward: &Forward{}},
		"translate": {Translate: &Translate{}}, "ringback": {Ringback: &Onward{}}, "assist": {Assist: &Onward{}},
		"route": {Route: &Onward{}}, "subscriber": {Subscriber: &Subscriber{}},
		"emergency": {Emergency: &Emergency{}}, "alternative_service": {AlternativeService: &AlternativeService{}},
	} {
		var got string
		wantEqual(t, testing.AllocsPerRun(10, func() { got = rule.Action() }), 0)
		wantEqual(t, got, want)
	}
}

func TestAProgramMaySetWhatTheServerIgnores(t *testing.T) {
	rule := Rule{Announce: &Announce{Play: "a", Params: strings.Fields("1 2 3 4 5 6 7 8 9 10")}}
	if _, err := (&Config{Log: Log{Format: "mine"}, Rules: []Rule{rule}}).Complete(); err != nil {
		t.Error(err)
	}
}

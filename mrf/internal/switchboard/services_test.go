package switchboard

import (
	"reflect"
	"slices"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/app/assist"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

func TestEveryActionHasAServiceAndEveryServiceItsOwnName(t *testing.T) {
	var actions, served, names []string
	for field := range reflect.TypeFor[config.Rule]().Fields() {
		if field.Type.Kind() == reflect.Pointer {
			var rule config.Rule
			reflect.ValueOf(&rule).Elem().FieldByIndex(field.Index).Set(reflect.New(field.Type.Elem()))
			if action := rule.Action(); action != "" {
				actions = append(actions, action)
			}
		}
	}
	for _, s := range allServices(new(assist.Calls)) {
		if slices.Contains(names, s.name) {
			t.Errorf("two services are named %s", s.name)
		}
		if names = append(names, s.name); s.trigger == route.Action {
			served = append(served, s.name)
		}
	}
	slices.Sort(actions)
	if slices.Sort(served); !slices.Equal(actions, served) {
		t.Errorf("rules have the actions %v, and the table serves %v", actions, served)
	}
}

package bench

import (
	"context"
	"testing"
)

func TestSearchFindsTheEdge(t *testing.T) {
	t.Parallel()
	for _, quantity := range []Quantity{Streams, Rate} {
		for _, edge := range []int{0, 70, 999, 1000, 6300, 40000} {
			r, err := search(t.Context(), Options{FindMax: quantity}.complete(), func(_ context.Context, o Options) (*Report, error) {
				if quantity == Streams && o.Streams > edge || quantity == Rate && o.Rate > edge {
					return &Report{Missed: []string{"too many"}, Limits: []string{"the edge"}}, nil
				}
				return &Report{}, nil
			})
			if err != nil {
				t.Fatal(err)
			}
			if most := r.Search.Most; most > edge || most < edge*95/100 || r.Passed() != (edge > 0) || len(r.Limits) != 1 || len(r.Search.Steps) > 12 {
				t.Errorf("%s with an edge at %d: found %d in %d steps, limits %q", quantity, edge, most, len(r.Search.Steps), r.Limits)
			}
		}
	}
}

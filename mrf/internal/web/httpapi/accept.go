package httpapi

import (
	"mime"
	"net/http"
	"strconv"
	"strings"
)

// PrefersToJSON reports whether Accept names a media type, and weighs JSON no higher (RFC 9110 section 12.5.1).
func PrefersToJSON(r *http.Request, mediaType string) bool {
	weights := map[string]float64{}
	for item := range strings.SplitSeq(strings.Join(r.Header.Values("Accept"), ","), ",") {
		name, params, _ := mime.ParseMediaType(item) // one that is malformed has no name
		weight, err := strconv.ParseFloat(params["q"], 64)
		if err != nil {
			weight = 1
		}
		weights[name] = weight
	}
	return weights[mediaType] > 0 && weights[mediaType] >= weights["application/json"]
}

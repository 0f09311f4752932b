package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// maxHeaders bounds the work that one rule adds to a call.
const maxHeaders = 32

var (
	headerMatches = valueType[[]HeaderMatch]{read: readHeaders, check: checkHeaders, isUnset: isEmpty[HeaderMatch]}
	fieldName     = textual(parseHeaderName)
	fieldValue    = textual(parseHeaderValue)
)

func readHeaders(d *decoder, key string, node *yaml.Node, into *[]HeaderMatch) {
	if node.Kind != yaml.MappingNode {
		d.mismatch(key, node, `"Header-Name: value" lines`)
		return
	}
	if count := len(node.Content) / 2; count == 0 || count > maxHeaders {
		d.reportf(d.at(key, node), "got %d headers, expected 1 to %d", count, maxHeaders)
		return
	}
	for pair := range slices.Chunk(node.Content, 2) {
		var header HeaderMatch
		if fieldName.read(d, key, followAlias(pair[0]), &header.Name); header.Name == "" {
			continue
		}
		path := joinKey(key, header.Name)
		if slices.ContainsFunc(*into, func(other HeaderMatch) bool { return strings.EqualFold(other.Name, header.Name) }) {
			d.reportf(d.at(path, pair[0]), "already set, expected each header once")
		}
		fieldValue.read(d, path, followAlias(pair[1]), &header.Value)
		*into = append(*into, header)
	}
}

func checkHeaders(d *decoder, key string, headers *[]HeaderMatch) {
	for _, header := range *headers {
		fieldName.check(d, key, &header.Name)
		fieldValue.check(d, key, &header.Value)
	}
}

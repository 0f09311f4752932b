package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var memorySize = regexp.MustCompile(`^(\d{1,7}(?:\.\d{1,2})?) ?([MG])(?:I|IB|B)?$`)

// parseMemory takes MB and GB in powers of two, as memory is sold.
func parseMemory(text string) (int64, error) {
	if match := memorySize.FindStringSubmatch(strings.ToUpper(text)); match != nil {
		mebibytes, _ := strconv.ParseFloat(match[1], 64) // the pattern admits only numbers
		if match[2] == "G" {
			mebibytes *= 1 << 10
		}
		if mebibytes >= 1 && mebibytes <= 1<<20 {
			return int64(mebibytes * (1 << 20)), nil
		}
	}
	return 0, errors.New("a size from 1MiB to 1024GiB with its unit, such as 512MiB or 2GiB")
}

func formatMemory(bytes int64) string { return strconv.FormatInt(bytes>>20, 10) + "MiB" }

func parseCacheSize(text string) (int64, error) {
	if strings.EqualFold(text, "off") {
		return NoCache, nil
	}
	size, err := parseMemory(text)
	if err != nil {
		return 0, fmt.Errorf("off, or %w", err)
	}
	return size, nil
}

func formatCacheSize(bytes int64) string {
	if bytes == NoCache {
		return "off"
	}
	return formatMemory(bytes)
}

func parseLoudness(text string) (int, error) {
	text = strings.ToLower(text)
	if text == "off" {
		return 0, nil
	}
	level, err := integer(-40, -10)(strings.TrimSpace(strings.TrimSuffix(strings.TrimSuffix(text, "dbfs"), "db")))
	if err != nil {
		return 0, errors.New("off, or a level from -40 to -10 dBFS, such as -22")
	}
	return level, nil
}

// Package charts holds what programs need to know of the Helm chart.
package charts

import _ "embed" // For the schema.

// ValuesSchema is the JSON schema of the chart's values.
//
//go:embed gradstable/values.schema.json
var ValuesSchema []byte

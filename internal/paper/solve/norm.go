package solve

import (
	stdjson "encoding/json"
	"errors"

	"sigs.k8s.io/json"

	"github.com/gradstable/gradstable/apis/config"
)

// norm reads a norm as the plugin's arguments write it.
func norm(v any) (*config.Norm, error) {
	if _, ok := v.(map[string]any); !ok {
		return nil, unexpected(v, "a norm such as {type: LInf}")
	}
	data, err := stdjson.Marshal(v)
	if err != nil {
		return nil, err
	}
	n := &config.Norm{}
	unknown, err := json.UnmarshalStrict(data, n)
	if err := errors.Join(append(unknown, err)...); err != nil {
		return nil, err
	}
	return n, n.Validate(nil).ToAggregate()
}

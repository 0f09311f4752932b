package settings

import "github.com/ims-mrf/mrf/config"

// StoreFlags are those of Flags that can say where the store is.
type StoreFlags struct {
	Config string  `short:"c" env:"MRF_CONFIG" placeholder:"FILE" help:"The server's YAML file."`
	State  *string `placeholder:"DIR" help:"The server's state folder. For PostgreSQL, give --config or set MRF_STATE_DATABASE."`
}

// Load does not wait for the file's rules to be read.
func (f *StoreFlags) Load() (config.State, error) {
	all := Flags{Config: f.Config, State: f.State}
	cfg, err := config.NewLoader(all.Sources()).Preview()
	if err != nil {
		return config.State{}, err
	}
	return cfg.State, nil
}

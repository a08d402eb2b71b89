"""What a plant is: layout, stations, products, vehicles."""
